"""What goes to the field: the survey's map and sheet, teams and exports."""
