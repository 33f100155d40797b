"""Tables in and out, whatever they hold: formats, layouts, headers and numbers."""
