"""Parts of inexact restoration: its two phases, and the merit function that joins them."""
