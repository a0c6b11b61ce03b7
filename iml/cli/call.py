from iml.base.call import call as call
