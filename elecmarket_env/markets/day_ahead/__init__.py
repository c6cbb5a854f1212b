"""The day-ahead market as a game: demand response, the clearing of a day, and a round that is one day."""
