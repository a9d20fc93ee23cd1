"""Files and text, to and from `Model`: one module or package a format."""
