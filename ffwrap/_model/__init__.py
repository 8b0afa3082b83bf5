"""What a case and a result are. There is no solver code here, and no file is touched."""
