"""The paper's figures and tables, and our ratios to its authors' libraries."""
