"""What we tell the user, and the wording that messages share. It loads no GIS library."""
