"""The parts of the tool mitigate that know files and places on the earth."""
