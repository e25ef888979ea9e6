# A small game of numbers with one leader, two middle agents and four at the bottom. Agents on one level read each
# other's decisions, so each level settles into a Nash equilibrium.
#
# Try: simchain solve tlmf_example --solver kth-best --trace
# Source: J. Han, "Multilevel Decision Making for Supply Chain Management", PhD thesis, UTS, 2016, section 5.3.2.
simchain: 1
name: Three levels, seven agents, followers who watch each other
description: A linear textbook game of three levels with several followers on each.
hierarchy: [top, [m1, m2], [f11, f12, f21, f22]]  # an inner list is one level

agents:
  top:
    decisions: {x: {min: 0}}
    minimize: -x + m1.y - 2*m2.y + 3*f11.z + f12.z - f21.z - f22.z
    constraints:  # a plain list will do where they need no names
      - x + m1.y + m2.y + f11.z + 2*f12.z + 2*f21.z + f22.z <= 14
      - x <= 1.5
  m1:
    decisions: {y: {min: 0}}
    minimize: top.x - y + m2.y + f11.z + f12.z
    constraints:
      - 2*top.x + y + m2.y + f11.z + f12.z <= 8.5
      - y <= 1
  m2:
    decisions: {y: {min: 0}}
    minimize: top.x - m1.y + 2*y + f21.z + f22.z
    constraints:
      - top.x - m1.y + y + f21.z + f22.z <= 3
      - m1.y + y >= 1.5
  f11:
    links: [m1]  # ties a single agent to another
    decisions: {z: {min: 0}}
    minimize: top.x + m1.y + 2*z + f12.z
    constraints:
      - top.x + m1.y + z + 2*f12.z >= 10
      - z <= 3
  f12:
    links: [m1]
    decisions: {z: {min: 0}}
    minimize: 2*top.x + m1.y + f11.z + z
    constraints:
      - top.x + m1.y + f11.z + z >= 7
      - top.x + f11.z + z <= 6
  f21:
    links: [m2]
    decisions: {z: {min: 0}}
    minimize: top.x + m2.y - 3*z + f22.z
    constraints:
      - top.x + m2.y + z + 2*f22.z >= 5.5
      - m2.y + z <= 1.5
  f22:
    links: [m2]
    decisions: {z: {min: 0}}
    minimize: top.x + 2*m2.y + 2*f21.z - z
    constraints:
      - top.x + m2.y + f21.z + z <= 4
      - f21.z + z <= 2.5
