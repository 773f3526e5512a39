GROUP = "Routes"
