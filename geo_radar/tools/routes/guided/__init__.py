"""The search for tours near reference points, and its saved runs."""
