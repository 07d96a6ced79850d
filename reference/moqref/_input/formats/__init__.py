"""File formats as editors, spreadsheets and data frames write them. These modules know nothing of the model."""
