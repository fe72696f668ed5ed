"""What the paper's two methods, `poly` and `vanilla`, share."""
