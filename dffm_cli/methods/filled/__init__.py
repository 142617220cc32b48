"""The paper's method and its kin. docs/method.md explains them; begin reading at methods.py."""
