"""What a fit returns, and how it prints and plots."""
