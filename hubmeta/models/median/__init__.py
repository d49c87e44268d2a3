"""`median` and `fixed-cost`: the least transport cost over a hub network (Alumur, chapter 4)."""
