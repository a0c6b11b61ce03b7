"""The reports of `iml lvad`."""
