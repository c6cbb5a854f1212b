"""Suite 2: tasks on which no constant bid does well, each trained on a small and on a large budget."""
