length: 0.25
name: intérieur
turn: !degrees 90
