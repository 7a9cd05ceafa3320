"""The closed forms. Formulas are plain Python over `lanes`; `kernel` compiles them to vector code."""
