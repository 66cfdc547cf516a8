"""The network model: what a stage, a link, a time and a demand are."""
