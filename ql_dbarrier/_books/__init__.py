"""Books of trades: files, layouts, words and positions. It returns problems and notes, and prints nothing."""
