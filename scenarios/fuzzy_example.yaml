# Every coefficient of this game is vague: "about one", "about two" and so on. Each agent's alpha is the degree to which
# its constraints must hold. More certainty costs both of them, and the table over pairs of degrees shows how much.
#
# Try: simchain solve fuzzy_example --compromise
# Source: J. Han, "Multilevel Decision Making for Supply Chain Management", PhD thesis, UTS, 2016, problem 4.7.
simchain: 1
name: A nonlinear game with fuzzy coefficients
description: A nonlinear game of two levels whose coefficients are all fuzzy.
hierarchy: [leader, follower]

# Lowest, likeliest and highest value. "left" rises from 0 to 1 between the first two, and "right" falls back to 0.
parameters:
  one: {fuzzy: [0, 1, 2], left: t^2, right: (4 - t^2) / 3}
  two: {fuzzy: [1, 2, 3], left: (t^2 - 1) / 3, right: (9 - t^2) / 5}
  three: {fuzzy: [2, 3, 4], left: (t^2 - 4) / 5, right: (16 - t^2) / 7}
  four: {fuzzy: [3, 4, 5], left: (t^2 - 9) / 7, right: (25 - t^2) / 9}
  five: {fuzzy: [4, 5, 6], left: (t^2 - 16) / 9, right: (36 - t^2) / 11}

agents:
  leader:
    alpha: 0.5
    decisions: {x1: {min: 0}, x2: {min: 0}}
    minimize: -one*x1^2 - three*x2^2 - four*follower.y1 + one*follower.y2^2
    constraints: [one*x1^2 + two*x2 <= four]
  follower:
    alpha: 0.5
    decisions: {y1: {min: 0}, y2: {min: 0}}
    minimize: two*leader.x1^2 + one*y1^2 - five*y2
    constraints:
      - one*leader.x1^2 - two*leader.x1 + one*leader.x2^2 - two*y1 + one*y2 >= -three
      - one*leader.x2 + three*y1 - four*y2 >= four
