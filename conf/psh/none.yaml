name: none
plants: []
