"""Result tables in, figures and the HTML report out."""
