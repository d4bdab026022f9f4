1.5 if endif
