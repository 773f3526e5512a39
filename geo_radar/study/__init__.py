"""What every family starts from: terrain, radars, turbines, farms, the cells inside areas, and floors."""
