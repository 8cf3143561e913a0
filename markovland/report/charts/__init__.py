"""The pages' interactive figures, as the data and layouts that Plotly draws."""
