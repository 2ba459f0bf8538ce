"""What changes from day to day: the stage of the programme, and the decoder."""
