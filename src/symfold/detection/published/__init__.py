"""The paper's algorithms, one file each; `methods` has the table of them."""
