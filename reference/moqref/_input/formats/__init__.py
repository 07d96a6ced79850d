"""These modules read files as editors, spreadsheets and data frames write them. They know nothing of the model."""
