"""`center`, `covering` and `three-stop`: models of the longest trip (Alumur, chapter 5)."""
