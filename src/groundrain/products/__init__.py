"""What is made from many estimates."""
