"""Survey routes that trade distance against radar exposure (Tezcaner Öztürk 2013, Daşdemir 2021)."""

GROUP = "Routes"
