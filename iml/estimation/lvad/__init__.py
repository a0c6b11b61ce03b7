"""What a ventricular assist pump's own signals tell about the patient."""
