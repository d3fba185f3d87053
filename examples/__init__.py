"""The notebooks, and the script that makes the manual's pages and pictures from them."""
