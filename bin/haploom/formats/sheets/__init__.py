"""Reading sample sheets, and writing cells that a spreadsheet may open. Internal."""
