"""How tools are declared, and the options and fields that families share. Loads no heavy library."""
