"""The designs. Each is a package: a light declaration, and the method that carries it out."""
