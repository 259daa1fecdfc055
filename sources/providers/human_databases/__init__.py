"""What the Human Fertility Database and the Human Mortality Database share: a text layout and population codes."""
