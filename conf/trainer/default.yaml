# Any argument of lightning.Trainer can be added, as in trainer.precision=64.
accelerator: cpu
devices: 1
