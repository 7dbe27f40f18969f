"""What a study stores: typed records, their columns and the folder."""
