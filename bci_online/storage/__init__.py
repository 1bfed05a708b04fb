"""What is kept on disk: model files, the data folder and recordings."""
