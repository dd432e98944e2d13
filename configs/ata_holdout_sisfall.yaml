description: ATA on SisFall by the paper's protocol, with the same people on both sides
extends: ata_sisfall
validation: {name: holdout, test_share: 0.2}
