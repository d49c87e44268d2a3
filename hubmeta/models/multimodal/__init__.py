"""`multimodal`: ground and air links under two service promises (Alumur, chapter 6)."""
