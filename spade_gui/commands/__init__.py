"""What the menus and keys do, with the questions that they ask on the way."""
