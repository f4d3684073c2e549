"""NORTA: margins with a wanted Pearson or Spearman correlation."""
