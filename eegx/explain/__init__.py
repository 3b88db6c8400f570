"""What a trained model learned, in numbers and in sentences."""
