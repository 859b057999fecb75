"""The tables of Lin, Ren & Sornette (2009), computed afresh and set beside theirs."""
