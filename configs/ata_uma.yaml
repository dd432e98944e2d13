description: ATA on the waist sensor of UMAFall
extends: ata_sisfall
dataset: {name: umafall, sensor: waist}
