from detection import draw, study

draw(study(runs=300))
