"""What goes to the field: a survey's map and sheet, its exports, and a kit for each team."""
